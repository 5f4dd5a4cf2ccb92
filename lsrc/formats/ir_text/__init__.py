"""The IR as text: its parser and its printer."""
