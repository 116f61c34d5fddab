"""When breaths begin, and the heart rate through each."""
