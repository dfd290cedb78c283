<?xml version="1.0" encoding="UTF-8"?>
<!-- What the generator needs to know of extensions that an older registry lacks. -->
<registry>
  <types>
    <type category="struct" name="VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM"
          structextends="VkPhysicalDeviceFeatures2,VkDeviceCreateInfo">
      <member values="VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_RENDER_AREAS_FEATURES_QCOM">
        <type>VkStructureType</type> <name>sType</name>
      </member>
      <member><type>VkBool32</type> <name>multiviewPerViewRenderAreas</name></member>
    </type>
    <type category="struct" name="VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM"
          structextends="VkRenderPassBeginInfo,VkRenderingInfo">
      <member values="VK_STRUCTURE_TYPE_MULTIVIEW_PER_VIEW_RENDER_AREAS_RENDER_PASS_BEGIN_INFO_QCOM">
        <type>VkStructureType</type> <name>sType</name>
      </member>
    </type>
  </types>
  <extensions>
    <extension name="VK_QCOM_multiview_per_view_render_areas" type="device">
      <require>
        <enum name="VK_QCOM_MULTIVIEW_PER_VIEW_RENDER_AREAS_SPEC_VERSION" value="1"/>
        <type name="VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM"/>
        <type name="VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM"/>
      </require>
    </extension>
  </extensions>
</registry>
