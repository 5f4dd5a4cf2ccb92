"""What the public functions do: their options, compiling, solving and verdicts."""
