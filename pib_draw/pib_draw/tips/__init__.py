"""Finding where each fetched pen's tip is, from marks that the head camera sees."""
