stepwell_layer(mesh USES stepwell::deal_ii ZLIB::ZLIB)
