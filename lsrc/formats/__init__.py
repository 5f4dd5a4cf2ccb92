"""Outside formats, one a file. `reading` and `writing` choose among them."""
