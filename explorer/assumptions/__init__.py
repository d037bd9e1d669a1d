"""The kinds of assumption that have controls of their own on the page. Cells and lines of text need none."""
