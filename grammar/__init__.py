"""The Lark grammars of the IR and of pipeline text."""
