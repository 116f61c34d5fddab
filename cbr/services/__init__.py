"""What the product does. Views, API routes, commands and tasks all call these functions."""
