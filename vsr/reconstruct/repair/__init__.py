"""The optional repairs: flicker and dirt go before the reconstruction, and steadying, levels and grain come after."""
