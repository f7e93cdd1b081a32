"""The CEC 2013 suite of Liang, Qu, Suganthan and Hernández-Díaz, as their code computes it."""
