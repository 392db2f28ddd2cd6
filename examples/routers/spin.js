export function get_config() {
  for (;;);
}
