"""Backups by the shell's commands, run in this process to save their start-up."""

from click.testing import CliRunner

from faintline.server.cli import main


def copy_by_backup(data, restored):
    """Back up the data folder `data`, and restore it as the new folder `restored`."""
    archive = restored.with_suffix(".zip")
    for command, folder in (("backup", data), ("restore", restored)):
        result = CliRunner().invoke(main, [command, str(archive), "--data", str(folder)])
        assert result.exit_code == 0, (result.output, result.exception)
