"""From what users type or paste to exact cells: decoding, the parser, patterns and the papers' linear forms."""
