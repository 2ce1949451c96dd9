"""One module for each kind of result, with a function `page`, and the parts that they share."""
