import { given } from "parley";

export async function get_config() {
  given().sendLine("reload");
  return { config: (await given().expect("Going down.")).text };
}
