"""The teaching window: atlas, lessons and quiz."""
