"""Libraries, their cases, the starters and public sets, and the indexes that search them."""
