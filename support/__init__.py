"""What every stage needs and none owns: text, diagnostics and limits."""
