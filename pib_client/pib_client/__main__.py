from pib_client.cli.main import main

main()
