"""How curators edit, import and export libraries, and how auditors read them."""
