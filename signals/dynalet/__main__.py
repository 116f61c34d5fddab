"""`python -m signals.dynalet` writes the table of limit cycles afresh."""

from signals.dynalet.integration import TABLE_PATH, write_table

if __name__ == "__main__":
    write_table()
    print(f"Wrote {TABLE_PATH}")
