"""The tariff as an Excel workbook with live formulas. `export.py` calls the steps in order."""
