"""Many vehicles on the engine: events, plugs and the day's log. It knows no Gymnasium."""
