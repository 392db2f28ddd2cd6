"""Something to step through."""

width = 6
height = width + 1
area = width * height
width = area // 2
print(area, width)
