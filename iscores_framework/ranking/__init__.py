"""Run the methods, score them on the table and on half-samples, and test their differences."""
