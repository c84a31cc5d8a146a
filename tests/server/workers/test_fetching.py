from faintline.server.workers.fetching import free_space
from faintline.server.workers.image_preparation import ImageFolder


def left_after_freeing(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")
    free_space(ImageFolder(folder))
    return [name for name in names if (folder / name).exists()]


def test_a_full_disk_leaves_what_another_try_needs(tmp_path):
    needed = ["fetch/order.json", "original/fetched/a.tif"]
    assert left_after_freeing(tmp_path, [*needed, "fetch/a.part", "tiled.tif"]) == needed
