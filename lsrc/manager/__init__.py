"""The pass manager: declaring passes, finding them by name, planning pipelines and running them."""
