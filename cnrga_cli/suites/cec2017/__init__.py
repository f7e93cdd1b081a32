"""The CEC 2017 suite of Awad, Ali, Liang, Qu and Suganthan, as their code computes it."""
