stepwell_layer(simulation USES stepwell_support MPI::MPI_CXX)
