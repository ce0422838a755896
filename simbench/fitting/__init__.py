"""`fit`: from the spreadsheet of a real test to a life prediction."""
