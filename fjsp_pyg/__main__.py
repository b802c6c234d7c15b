from fjsp_pyg.cli.main import run

run()
