import io

import numpy as np
from PIL import Image

from rbdo.plotting import new_figure
from rbdo.report.document import Section
from rbdo.report.figures import images_of


def sketch():
    figure, (left, right) = new_figure(1, 2)
    left.plot([0, 1e7], [0, 1e-6])
    left.set(title="Unlabelled axes")
    figure.colorbar(right.imshow(np.eye(3)))
    right.set(xlabel="x", ylabel="y")
    return figure


def test_an_image_has_the_pixels_that_savefig_gives():
    (image,), _ = images_of(Section("β", draw=lambda: {"sketch": sketch()}), set(), "stamp")
    sketch().savefig(saved := io.BytesIO(), dpi=144)
    ours = Image.open(io.BytesIO(image.png))
    assert np.array_equal(ours, Image.open(saved).convert("RGB"))
    assert (ours.info["Title"], ours.info["Source"]) == ("β", "stamp")
