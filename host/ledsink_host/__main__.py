from ledsink_host.cli import main

main(prog_name="ledsink")
