"""Why a market does not grant a question as things stand. It takes a few solves, and no search."""
