"""The reference calculator: a tariff and one contract as a workbook, compared with the module."""
