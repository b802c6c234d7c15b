path: ???              # a folder of your own instances, in any format that fjsp solve reads
validation_path: null  # another folder to validate on; null: one file in five is held out
validation_count: 100  # the most files to hold out
