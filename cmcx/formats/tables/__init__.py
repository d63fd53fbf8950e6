"""Tables and logs, in delimited text or in a workbook."""
