name: heavy_ball
