"""What a run says of the axes that it swept. It knows a study only by its headline measures."""
