stepwell_layer(support)
