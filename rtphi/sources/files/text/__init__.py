"""Tables of numbers, as headset programs write them and as spreadsheets save them again."""
