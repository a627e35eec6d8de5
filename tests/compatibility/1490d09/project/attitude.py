from scipy.spatial.transform import Rotation


def exp(v):
    return Rotation.from_rotvec(v).as_matrix()


def log(R):
    return -Rotation.from_matrix(R).as_rotvec()
