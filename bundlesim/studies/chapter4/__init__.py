"""Chapter 4: periodic bundle promotions to customers who stockpile."""
