stepwell_layer(ode USES MPI::MPI_CXX)
