"""What every workflow uses: access, the trail, stored files, names and spreadsheets."""
