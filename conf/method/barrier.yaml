name: barrier
kind: log  # or inverse
weight: null  # the first w; by default ||g|| (1 + ||x||)/m at the start
shrink: 0.2  # factor on w after each centring
