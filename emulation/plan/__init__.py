"""All that is known before the build: options, addresses, timers and predictions. Needs no root."""
