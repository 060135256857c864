"""The markets, each a folder behind `protocol.market.Market`."""
