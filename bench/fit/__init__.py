"""The scripts that fit and train what the package ships."""
