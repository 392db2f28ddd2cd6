//! Random file, descriptor and child operations, natively and under Parley.
