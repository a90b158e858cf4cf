"""What is done to the input before the stages: finding scenes, measuring, and prefiltering."""
